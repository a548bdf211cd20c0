"""The table and the plots of speaking rate that `textgrid` and `tempo` write."""
