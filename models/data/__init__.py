"""From series and vintages to what one origin may see: units, transforms, the snapshot and its gate. No model."""
