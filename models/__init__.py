"""Pure numerics: snapshots, features, forecasters, combinations and scores. No files, network or Dagster."""
