from jadefuse.studies.run.text.tables import report_lines  # noqa: F401
