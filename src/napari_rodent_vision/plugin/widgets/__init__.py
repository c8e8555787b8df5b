"""The widgets. `workbench` holds the others as pages."""
