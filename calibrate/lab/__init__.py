"""The lab: a page on which a study is changed by hand. It uses only the names of `import calibrate`."""
