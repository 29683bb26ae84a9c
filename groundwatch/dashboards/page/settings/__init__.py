"""The administrator's pages. Each edit goes through the one writer of the site file."""
