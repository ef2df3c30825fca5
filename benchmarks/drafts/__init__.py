"""How well `sizeamp init` drafts what benches print, and how its time grows."""
