"""What a picture needs: its sample, its statistics, and the fitted models that read them."""
