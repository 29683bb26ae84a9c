"""The overview's map: its drawing, its layers and its section."""
