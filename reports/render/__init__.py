"""How blocks are written out: Markdown, HTML, the terminal and plain text."""
