"""The one table reader: from inline rows, DataFrames, text files and workbooks to checked columns."""
