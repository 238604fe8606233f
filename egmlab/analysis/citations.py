"""The works that the methods paragraph cites."""

ALMEIDA_2016 = (
    "Almeida TP, et al. (2016). Minimizing discordances in automated classification of fractionated electrograms in "
    "human persistent atrial fibrillation. Medical & Biological Engineering & Computing 54, 1695–1706."
)
ALMEIDA_2021 = (
    "Almeida TP, Soriano DC, Masè M, et al. (2021). Unsupervised classification of atrial electrograms for "
    "electroanatomic mapping of human persistent atrial fibrillation. IEEE Transactions on Biomedical Engineering."
)
GHRISSI_2020 = (
    "Ghrissi A, Squara F, Zarzoso V, Montagnat J (2020). Identification of spatiotemporal dispersion electrograms in "
    "persistent atrial fibrillation ablation using maximal voltage absolute values. 28th European Signal Processing "
    "Conference."
)
MUNZEL_2000 = (
    "Munzel U, Brunner E (2000). Nonparametric tests in the unbalanced multivariate one-way design. Biometrical "
    "Journal 42, 837–854."
)
ROUSSEEUW_1987 = (
    "Rousseeuw PJ (1987). Silhouettes: a graphical aid to the interpretation and validation of cluster analysis. "
    "Journal of Computational and Applied Mathematics 20, 53–65."
)
SEITZ_2017 = (
    "Seitz J, Bars C, Théodore G, et al. (2017). AF ablation guided by spatiotemporal electrogram dispersion without "
    "pulmonary vein isolation: a wholly patient-tailored approach. Journal of the American College of Cardiology 69, "
    "303–321."
)
TIBSHIRANI_2001 = (
    "Tibshirani R, Walther G, Hastie T (2001). Estimating the number of clusters in a data set via the gap statistic. "
    "Journal of the Royal Statistical Society B 63, 411–423."
)
