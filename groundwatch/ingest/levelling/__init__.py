"""Sheets of levelled heights, as survey firms lay them out."""
