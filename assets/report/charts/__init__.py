"""The geometry of the page's charts; `charts.html.j2` turns it into SVG.

Positions are per cent of the plot, so a chart stretches to any width while its text keeps its size.
"""
