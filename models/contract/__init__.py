"""The rules that every model keeps, ours and the user's, and the toy economy on which they are tried."""
