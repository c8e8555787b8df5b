"""The types that are passed between readers, pipelines and studies."""
