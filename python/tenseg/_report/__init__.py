"""Results for people. Nothing here searches the data: it shows what a result or a lead holds.

- Text, for the terminal and the notebook: `result_text`, `episode_text` and `progress`.
- matplotlib's plots: `timeline`, `networks`, `structure`, `curves` and `episode_plots`.
  They share `axes`.
- The HTML report, in `page`. It shares `style` and `scale` with the plots.
"""
