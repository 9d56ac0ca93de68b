# For `dagster dev -w workspace.yaml`. CPICAST_STUDY and CPICAST_HOME choose the study and the home;
# `cpicast ui` sets them, and Dagster's own home, for you.
load_from:
  - python_module:
      module_name: cpicast.orchestration.definitions
      attribute: defs
      location_name: cpicast
