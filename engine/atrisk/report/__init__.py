"""The report, its figures and the workbook. Imported only when one of them is wanted."""
