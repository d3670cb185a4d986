"""The assessment: the one answer that an operator or a PLC acts on."""
