"""What every chart is drawn with: a surface, colours, an axis and a legend."""
