"""What each page says, as blocks. The first page of an audit is in audit_first_page.py."""
