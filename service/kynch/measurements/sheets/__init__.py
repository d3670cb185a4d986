"""A plant's sheet, a historian's export or a gateway's payload, read as measured values.

`reading.read_sheet` calls the steps in order: `layout` finds the tables, `channels` cuts them into
named runs of cells, `naming` decides what each is, and `conversion` reads its values.
"""
