import os

os.environ["QT_QPA_PLATFORM"] = "offscreen"
# Test processes already fill the cores, and BLAS threads that wait for each other would crawl.
os.environ.setdefault("OMP_NUM_THREADS", "1")
