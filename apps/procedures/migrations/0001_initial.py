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
        ("patients", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Procedure",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
                ),
                (
                    "system",
                    models.CharField(
                        choices=[
                            ("carto", "CARTO 3"),
                            ("ensite", "EnSite"),
                            ("ensite_x", "EnSite X"),
                            ("labsystem", "LabSystem Pro"),
                            ("cardiolab", "CardioLab"),
                            ("openep", "OpenEP"),
                            ("wfdb", "WFDB"),
                            ("edf", "EDF"),
                            ("table", "Table"),
                        ],
                        max_length=20,
                    ),
                ),
                ("date", models.DateField(help_text="Shifted by the patient's secret offset.", null=True)),
                (
                    "year",
                    models.SmallIntegerField(help_text="In place of `date`, where only years are kept.", null=True),
                ),
                ("age_years", models.PositiveSmallIntegerField(help_text="90 stands for 90 or older.", null=True)),
                (
                    "diagnosis",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("atrial_fibrillation", "Atrial fibrillation"),
                            ("atrial_flutter", "Atrial flutter"),
                            ("fibrillation_and_flutter", "Fibrillation and flutter"),
                            ("atrial_tachycardia", "Atrial tachycardia"),
                            ("avnrt", "AVNRT"),
                            ("avrt", "AVRT"),
                            ("ventricular_tachycardia", "Ventricular tachycardia"),
                            ("sinus_rhythm", "Sinus rhythm"),
                        ],
                        max_length=30,
                    ),
                ),
                ("simulated", models.BooleanField(default=False)),
                ("warnings", models.JSONField(default=list, help_text="What its reader skipped or guessed.")),
                ("revision", models.PositiveIntegerField(default=1, help_text="Rises when a channel is corrected.")),
                (
                    "changed_at",
                    models.DateTimeField(
                        db_default=django.db.models.functions.datetime.Now(),
                        help_text="When it or its results last changed.",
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
                    "patient",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="procedures", to="patients.patient"
                    ),
                ),
            ],
            options={
                "ordering": ["created_at"],
            },
        ),
        migrations.CreateModel(
            name="Map",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
                ),
                ("number", models.PositiveIntegerField(help_text="From 1. A map's own name is not kept.")),
                (
                    "chamber",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("LA", "Left atrium"),
                            ("RA", "Right atrium"),
                            ("LV", "Left ventricle"),
                            ("RV", "Right ventricle"),
                        ],
                        max_length=2,
                    ),
                ),
                ("point_count", models.PositiveIntegerField()),
                ("vertex_count", models.PositiveIntegerField()),
                ("triangle_count", models.PositiveIntegerField()),
                ("mesh_file", models.CharField(blank=True, max_length=200)),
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
                    "procedure",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="maps", to="procedures.procedure"
                    ),
                ),
            ],
            options={
                "ordering": ["procedure", "number"],
            },
        ),
        migrations.CreateModel(
            name="Lesion",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
                ),
                ("number", models.PositiveIntegerField()),
                ("x", models.FloatField(help_text="mm", null=True)),
                ("y", models.FloatField(help_text="mm", null=True)),
                ("z", models.FloatField(help_text="mm", null=True)),
                ("start_ms", models.FloatField(null=True)),
                ("duration_ms", models.FloatField(null=True)),
                ("force_g", models.FloatField(null=True)),
                ("max_power_w", models.FloatField(null=True)),
                ("max_temperature_c", models.FloatField(null=True)),
                ("impedance_ohm", models.FloatField(null=True)),
                ("impedance_drop_ohm", models.FloatField(null=True)),
                ("fti_gs", models.FloatField(null=True)),
                ("ablation_index", models.FloatField(null=True)),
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
                    "procedure",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="lesions", to="procedures.procedure"
                    ),
                ),
            ],
            options={
                "ordering": ["procedure", "number"],
            },
        ),
        migrations.CreateModel(
            name="Channel",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
                ),
                ("number", models.PositiveIntegerField()),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("surface", "Surface lead"),
                            ("bipole", "Bipole"),
                            ("unipole", "Unipole"),
                            ("other", "Other"),
                        ],
                        max_length=10,
                    ),
                ),
                ("catheter", models.CharField(blank=True, max_length=40)),
                (
                    "layout",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("pentaray", "PentaRay"),
                            ("octaray", "OctaRay"),
                            ("grid", "Grid"),
                            ("circular", "Circular"),
                            ("linear", "Linear"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "slot",
                    models.PositiveSmallIntegerField(help_text="Its place in the catheter's site, from 0.", null=True),
                ),
                ("unit", models.CharField(max_length=10)),
                ("calibrated", models.BooleanField()),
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
                    "procedure",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="channels", to="procedures.procedure"
                    ),
                ),
            ],
            options={
                "ordering": ["procedure", "number"],
            },
        ),
        migrations.CreateModel(
            name="Recording",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
                ),
                ("number", models.PositiveIntegerField(help_text="From 1, in the order of the export.")),
                ("fs_hz", models.FloatField()),
                ("n_samples", models.BigIntegerField()),
                ("start_ms", models.FloatField(help_text="On the procedure's own clock.")),
                ("is_window", models.BooleanField(help_text="An acquisition window, not a continuous recording.")),
                (
                    "channel_numbers",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.PositiveIntegerField(),
                        help_text="The channel of each row of samples.",
                        size=None,
                    ),
                ),
                ("digest", models.UUIDField(db_index=True, help_text="A keyed hash of its samples.")),
                ("file", models.CharField(max_length=200)),
                ("index_in_file", models.PositiveIntegerField()),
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
                    "procedure",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="recordings",
                        to="procedures.procedure",
                    ),
                ),
            ],
            options={
                "ordering": ["procedure", "number"],
            },
        ),
        migrations.CreateModel(
            name="RfApplication",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
                ),
                ("number", models.PositiveIntegerField()),
                ("start_ms", models.FloatField(null=True)),
                ("duration_ms", models.FloatField(null=True)),
                ("mean_power_w", models.FloatField(null=True)),
                ("max_temperature_c", models.FloatField(null=True)),
                ("impedance_drop_ohm", models.FloatField(null=True)),
                ("mean_force_g", models.FloatField(null=True)),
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
                    "procedure",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="rf_applications",
                        to="procedures.procedure",
                    ),
                ),
            ],
            options={
                "ordering": ["procedure", "number"],
            },
        ),
        migrations.CreateModel(
            name="Segment",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("site", "Site"), ("electrogram", "Electrogram"), ("beat", "Beat")], max_length=12
                    ),
                ),
                (
                    "position",
                    models.BigIntegerField(help_text="Its place in the procedure, by recording, time and channel."),
                ),
                ("start_sample", models.BigIntegerField()),
                ("stop_sample", models.BigIntegerField()),
                (
                    "rows",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.PositiveIntegerField(),
                        help_text="Its rows of the recording, in catheter order.",
                        size=None,
                    ),
                ),
                ("catheter", models.CharField(max_length=40)),
                (
                    "is_reference",
                    models.BooleanField(help_text="Its catheter took no mapping point here, while another did."),
                ),
                ("calibrated", models.BooleanField()),
                (
                    "active",
                    models.BooleanField(help_text="False once a channel's correction has undone it. Its labels stay."),
                ),
                (
                    "channel",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="segments",
                        to="procedures.channel",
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
                    "procedure",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="segments",
                        to="procedures.procedure",
                    ),
                ),
                (
                    "recording",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="segments", to="procedures.recording"
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="electrograms",
                        to="procedures.segment",
                    ),
                ),
            ],
            options={
                "ordering": ["procedure_id", "position"],
            },
        ),
        migrations.CreateModel(
            name="MappingPoint",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
                ),
                ("point_id", models.BigIntegerField(help_text="Its number on the mapping system.")),
                ("x", models.FloatField(help_text="mm", null=True)),
                ("y", models.FloatField(help_text="mm", null=True)),
                ("z", models.FloatField(help_text="mm", null=True)),
                ("bipolar_mv", models.FloatField(null=True)),
                ("unipolar_mv", models.FloatField(null=True)),
                ("lat_ms", models.FloatField(null=True)),
                ("reference_ms", models.FloatField(help_text="From the start of the recording.", null=True)),
                ("woi_from_ms", models.FloatField(help_text="The window of interest, from the reference.", null=True)),
                ("woi_to_ms", models.FloatField(null=True)),
                ("impedance_ohm", models.FloatField(null=True)),
                ("force_g", models.FloatField(null=True)),
                ("saturated", models.BooleanField()),
                ("location_only", models.BooleanField()),
                ("bipolar_row", models.PositiveIntegerField(null=True)),
                ("unipolar_row", models.PositiveIntegerField(null=True)),
                ("reference_row", models.PositiveIntegerField(null=True)),
                (
                    "map",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="points", to="procedures.map"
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
                    "recording",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="points",
                        to="procedures.recording",
                    ),
                ),
                (
                    "segment",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="points",
                        to="procedures.segment",
                    ),
                ),
            ],
            options={
                "ordering": ["map_id", "point_id"],
            },
        ),
        migrations.CreateModel(
            name="Term",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
                ),
                ("kind", models.CharField(choices=[("tag", "Tag"), ("channel", "Channel")], max_length=10)),
                ("digest", models.CharField(help_text="A keyed hash of the exact name.", max_length=64)),
                (
                    "folded_digest",
                    models.CharField(help_text="The same, without case, accents and spacing.", max_length=64),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("usual", "Usual"),
                            ("pending", "Pending"),
                            ("approved", "Approved"),
                            ("rejected", "Rejected"),
                        ],
                        max_length=10,
                    ),
                ),
                ("text", models.TextField(help_text="The name, or a stand-in for one that is pending or rejected.")),
                ("sealed", models.TextField(blank=True)),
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
                "verbose_name": "name",
                "ordering": ["kind", "text"],
            },
        ),
        migrations.CreateModel(
            name="Tagging",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), editable=False),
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
                    "point",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="taggings",
                        to="procedures.mappingpoint",
                    ),
                ),
                (
                    "name",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="taggings", to="procedures.term"
                    ),
                ),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
            },
        ),
        migrations.AddField(
            model_name="channel",
            name="name",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="channels", to="procedures.term"
            ),
        ),
        migrations.AddConstraint(
            model_name="recording",
            constraint=models.UniqueConstraint(fields=("procedure", "number"), name="one_recording_number"),
        ),
        migrations.AddIndex(
            model_name="segment",
            index=models.Index(fields=["procedure", "position"], name="segments_in_order"),
        ),
        migrations.AddConstraint(
            model_name="term",
            constraint=models.UniqueConstraint(fields=("organization", "kind", "digest"), name="one_term"),
        ),
        migrations.AddConstraint(
            model_name="channel",
            constraint=models.UniqueConstraint(fields=("procedure", "number"), name="one_channel_number"),
        ),
    ]
