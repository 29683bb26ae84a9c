"""The site in plan and in section."""
