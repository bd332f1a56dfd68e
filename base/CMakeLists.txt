leeway_folder(leeway_base .)
