"""The small charts of a report. Importing matplotlib and drawing them there would take a second,
which is half of a short run. So `layout` turns a chart into a few shapes, which are written as SVG.
"""
