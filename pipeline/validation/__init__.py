"""Cases with an answer known from theory, NEC-2 or a publication, run beside ours."""
