"""Tables as people and instruments write them. Knows no feature, HTTP or database.

`sheets.read_sheets` turns a file's bytes into rows of text, `tables.find_table` finds the header
among them, and `numbers`, `quantities` and `times` each read one whole column at a time.
"""
