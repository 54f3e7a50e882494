"""Times tailopt beside other libraries, and writes the figures of the README and the manual.

To measure something new, add a module to harness.sections: its docstring says what one holds.
"""
