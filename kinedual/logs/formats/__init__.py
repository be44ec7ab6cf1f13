"""One module for each format. Each turns a file into named columns, and knows no robot."""
