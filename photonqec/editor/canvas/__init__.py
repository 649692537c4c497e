"""The canvas: the view of a sheet, and a class for each gesture on it."""
