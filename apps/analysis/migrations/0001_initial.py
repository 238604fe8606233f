import uuid

import django.contrib.postgres.fields
import django.db.models.deletion
import django.db.models.functions.datetime
from django.db import migrations, models

import apps.organizations.tenancy


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("organizations", "0001_initial"),
        ("procedures", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Method",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
                ),
                ("digest", models.CharField(max_length=64)),
                ("description", models.JSONField()),
                ("current", models.BooleanField(default=False)),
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
        ),
        migrations.CreateModel(
            name="Markers",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
                ),
                ("revision", models.PositiveIntegerField(help_text="Of the procedure, when this was measured.")),
                (
                    "quality",
                    models.CharField(
                        choices=[
                            ("ok", "Usable"),
                            ("flat", "Flat"),
                            ("saturated", "Saturated"),
                            ("mains_noise", "Mains noise"),
                            ("too_weak", "Too weak"),
                            ("far_field", "Far field"),
                            ("gaps", "Gaps"),
                            ("too_short", "Too short"),
                            ("low_rate", "Low rate"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "published_class",
                    models.PositiveSmallIntegerField(help_text="1 to 5; none for a poor signal.", null=True),
                ),
                (
                    "fractionated",
                    models.BooleanField(help_text="By the CARTO criterion; none for a poor signal.", null=True),
                ),
                ("icl", models.FloatField(null=True)),
                ("aci_ms", models.FloatField(null=True)),
                ("sci_ms", models.FloatField(null=True)),
                ("cfe_mean_ms", models.FloatField(null=True)),
                ("cfe_sd_ms", models.FloatField(null=True)),
                ("sampen", models.FloatField(null=True)),
                ("df_hz", models.FloatField(null=True)),
                ("oi", models.FloatField(null=True)),
                ("rr", models.FloatField(null=True)),
                ("det", models.FloatField(null=True)),
                ("lam", models.FloatField(null=True)),
                ("pp_mv", models.FloatField(null=True)),
                ("cl_ms", models.FloatField(null=True)),
                ("ws", models.FloatField(null=True)),
                (
                    "current_for",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="markers",
                        to="procedures.segment",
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
                (
                    "segment",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="procedures.segment",
                    ),
                ),
                (
                    "method",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="analysis.method",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="SiteMarkers",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
                ),
                ("revision", models.PositiveIntegerField(help_text="Of the procedure, when this was measured.")),
                ("dispersion_score", models.FloatField(help_text="From 0 to 1; dispersed from 0.5.", null=True)),
                ("dispersed", models.BooleanField(null=True)),
                (
                    "span",
                    models.FloatField(help_text="The share of the cycle over which `bipoles` fire in turn.", null=True),
                ),
                ("cl_ms", models.FloatField(null=True)),
                (
                    "bipoles",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.PositiveSmallIntegerField(),
                        help_text="Places among the site's channels, from 0.",
                        size=None,
                    ),
                ),
                ("not_judged", models.TextField(blank=True, help_text="Why there is no score.")),
                ("vavp_mean_mv", models.FloatField(null=True)),
                ("vavp_skewness", models.FloatField(null=True)),
                ("vavp_kurtosis", models.FloatField(null=True)),
                ("vavp_histogram", models.BinaryField()),
                (
                    "current_for",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="site_markers",
                        to="procedures.segment",
                    ),
                ),
                (
                    "method",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="analysis.method",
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
                (
                    "segment",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="procedures.segment",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.AddConstraint(
            model_name="method",
            constraint=models.UniqueConstraint(fields=("organization", "digest"), name="one_method"),
        ),
        migrations.AddConstraint(
            model_name="markers",
            constraint=models.UniqueConstraint(fields=("segment", "method"), name="one_markers"),
        ),
        migrations.AddConstraint(
            model_name="sitemarkers",
            constraint=models.UniqueConstraint(fields=("segment", "method"), name="one_sitemarkers"),
        ),
    ]
