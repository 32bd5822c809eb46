"""The HTTP interface. `routes/` says what there is; the files beside it say how any request is read and answered."""
