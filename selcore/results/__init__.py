"""The objects that a fit returns."""
