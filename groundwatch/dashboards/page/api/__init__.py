"""The ways in and out for programs: keys in place of logins, and JSON in place of pages."""
