"""Everything that allocheck shows to people.

pages/ says what each page holds, as the blocks of blocks.py; worked_case/ does so for one
counterexample; render/ writes any blocks as Markdown, HTML, terminal output or plain text.
junit.py and result_file.py write the files that programs read.
"""
