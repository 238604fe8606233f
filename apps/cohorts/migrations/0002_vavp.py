import uuid

import django.db.models.deletion
import django.db.models.functions.datetime
from django.db import migrations, models

import apps.organizations.tenancy


class Migration(migrations.Migration):
    dependencies = [
        ("cohorts", "0001_initial"),
        ("jobs", "0001_initial"),
        ("organizations", "0001_initial"),
        ("procedures", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="clusteringrun",
            name="state",
            field=models.CharField(blank=True, help_text="Of the data that it was made from.", max_length=64),
        ),
        migrations.CreateModel(
            name="VavpClustering",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
                ),
                ("result", models.JSONField(null=True)),
                ("state", models.CharField(blank=True, help_text="Of the data that it was made from.", max_length=64)),
                ("clusters", models.JSONField(default=dict, help_text="How many to make, by class.")),
                ("bins", models.PositiveSmallIntegerField(default=100)),
                (
                    "cohort",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="vavp_clusterings",
                        to="cohorts.cohort",
                    ),
                ),
                (
                    "job",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="%(class)s", to="jobs.job"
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
                "ordering": ["-created_at"],
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="VavpAssignment",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
                ),
                ("site_class", models.TextField()),
                ("cluster", models.PositiveSmallIntegerField(help_text="From 1, within its class.")),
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
                (
                    "segment",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="vavp_assignments",
                        to="procedures.segment",
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="assignments",
                        to="cohorts.vavpclustering",
                    ),
                ),
            ],
            options={
                "ordering": ["site_class", "cluster"],
            },
        ),
    ]
