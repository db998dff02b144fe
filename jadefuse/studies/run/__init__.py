"""One evaluation, for people: its text, its plots and its page. Begin with `result`."""
