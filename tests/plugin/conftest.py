from in_qgis import empty_project, profile, provider, scenes  # noqa: F401
