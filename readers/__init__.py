"""Reading data files as people save them. pandas, pyarrow and calamine load on first use."""
