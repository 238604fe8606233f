"""What every app shares and that knows of no organization: errors, lists, files, templates."""
