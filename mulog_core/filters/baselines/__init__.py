"""The filters that MuLoG is compared with, each as it was published."""
