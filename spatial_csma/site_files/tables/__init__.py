"""The one reader of tables: sheet, separator, header, units, cells and a spreadsheet's errors."""
