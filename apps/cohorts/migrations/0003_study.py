import uuid

import django.db.models.deletion
import django.db.models.functions.datetime
from django.db import migrations, models

import apps.cohorts.models
import apps.organizations.tenancy


class Migration(migrations.Migration):
    dependencies = [
        ("cohorts", "0002_vavp"),
        ("labels", "0001_initial"),
        ("organizations", "0002_quotas"),
    ]

    operations = [
        migrations.AddField(
            model_name="clusteringrun",
            name="features",
            field=models.JSONField(default=apps.cohorts.models.carto_features),
        ),
        migrations.AddField(
            model_name="clusteringrun",
            name="fitted",
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name="clusteringrun",
            name="method",
            field=models.CharField(default="kmeans", max_length=20),
        ),
        migrations.AddField(
            model_name="clusteringrun",
            name="min_share",
            field=models.FloatField(default=0.02),
        ),
        migrations.AddField(
            model_name="clusteringrun",
            name="resamples",
            field=models.PositiveSmallIntegerField(default=50),
        ),
        migrations.AddField(
            model_name="vavpclustering",
            name="label_set",
            field=models.ForeignKey(
                blank=True,
                help_text="Its classes, not the detector's.",
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="labels.labelset",
            ),
        ),
        migrations.AlterField(
            model_name="assignment",
            name="cluster",
            field=models.PositiveSmallIntegerField(help_text="From 1; 0 where HDBSCAN gives none."),
        ),
        migrations.AlterField(
            model_name="clusteringrun",
            name="k",
            field=models.PositiveSmallIntegerField(default=5, null=True),
        ),
        migrations.CreateModel(
            name="GroupComparison",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
                ),
                ("groups", models.JSONField()),
                (
                    "cohort",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="comparisons", to="cohorts.cohort"
                    ),
                ),
                (
                    "organization",
                    models.ForeignKey(
                        default=apps.organizations.tenancy.current_organization_id,
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="organizations.organization",
                    ),
                ),
            ],
            options={
                "ordering": ["created_at"],
            },
        ),
        migrations.CreateModel(
            name="KeptClustering",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
                ),
                ("name", models.CharField(max_length=200)),
                ("model", models.JSONField()),
                ("fitted_on", models.JSONField()),
                (
                    "organization",
                    models.ForeignKey(
                        default=apps.organizations.tenancy.current_organization_id,
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="organizations.organization",
                    ),
                ),
            ],
            options={
                "ordering": ["-created_at"],
            },
        ),
        migrations.AddField(
            model_name="clusteringrun",
            name="kept",
            field=models.ForeignKey(
                blank=True,
                help_text="Apply it, and fit nothing.",
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="cohorts.keptclustering",
            ),
        ),
    ]
