"""The array layout, Pillow images, strips and threads, and the fast kernels."""
