"""From files and downloads to vintages: what is new, what is held back and what is refused."""
