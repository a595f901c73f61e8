"""What a study leaves behind: tables, fields, checkpoints, charts and reports."""
