"""What goes onto paper, and comes back from it: worksheets, the grid that copies them, and casebooks."""
