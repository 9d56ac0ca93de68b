"""The asset `report`: the HTML page and the Excel workbook."""
