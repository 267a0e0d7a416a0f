"""Fields of Hermitian matrices, stored as real planes."""
