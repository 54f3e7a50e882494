"""Times tailopt beside other libraries, and writes the tables of docs/performance.md."""
